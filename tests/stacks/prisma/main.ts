import assert from 'node:assert/strict';
import {PrismaPg} from '@prisma/adapter-pg';
import {fromPrisma} from 'chainbus/postgres';
import {notInTransaction, otherUrl, tryTransactions, url} from '../transactions.js';
import {PrismaClient} from './generated/client.js';

const open = (connectionString: string) => new PrismaClient({adapter: new PrismaPg({connectionString})});
const [prisma, other] = [open(url), open(otherUrl)];
const patiently = {maxWait: 60_000, timeout: 60_000};

// @ts-expect-error The client is no transaction.
assert.throws(() => fromPrisma(prisma), notInTransaction);

for (const client of [prisma, prisma.$extends({}) as unknown as typeof prisma]) {
	await tryTransactions(
		(email, emit) =>
			client.$transaction(async tx => {
				await tx.user.create({data: {email}});
				await emit(fromPrisma(tx));
			}, patiently),
		emit => other.$transaction(tx => emit(fromPrisma(tx)), patiently),
	);
}

await Promise.all([prisma.$disconnect(), other.$disconnect()]);
