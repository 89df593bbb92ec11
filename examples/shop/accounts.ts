import {randomBytes, scrypt, timingSafeEqual} from 'node:crypto';
import {promisify} from 'node:util';
import {backoff} from 'chainbus';
import type {Database} from './database.js';
import {type Bus, Refusal, type User} from './events.js';
import {mailRate, type Vendors} from './vendors.js';

const derive = promisify<string, string, number, Buffer>(scrypt);

export async function hashPassword(password: string, salt = randomBytes(16).toString('hex')): Promise<string> {
	return `${salt}:${(await derive(password, salt, 32)).toString('hex')}`;
}

export function addAccounts(bus: Bus, vendors: Vendors): void {
	bus.work('account:signup', {
		name: 'welcome mail',
		rate: mailRate,
		retry: 5,
		retryDelay: backoff(),
		func: ({email}, {key}) => vendors.sendMail(key, email, 'Welcome'),
	});
}

/** The welcome mail goes out if and only if the user's row is committed. */
export async function signUp(
	bus: Bus,
	database: Database,
	{email, tenant}: Omit<User, 'isStaff'>,
	password: string,
): Promise<User> {
	const hash = await hashPassword(password);
	return database.transaction(async (query, transaction) => {
		await bus.enqueue('account:signup', {email, tenant}, {transaction});
		const added = await query(
			'insert into users values ($1, $2, $3, 0) on conflict do nothing returning email',
			email,
			tenant,
			hash,
		);
		if (added.length === 0) {
			throw new Refusal(409, 'That address has an account already');
		}

		return {email, tenant, isStaff: false};
	});
}

export async function logIn({query}: Database, email: string, password: string): Promise<User> {
	const [row] = await query<{tenant: string; password: string; is_staff: number}>(
		'select * from users where email = $1',
		email,
	);
	const hash = await hashPassword(password, row?.password.split(':')[0]);
	if (row === undefined || !timingSafeEqual(Buffer.from(hash), Buffer.from(row.password))) {
		throw new Refusal(401, 'The address or the password is wrong');
	}

	return {email, tenant: row.tenant, isStaff: row.is_staff === 1};
}
