// Makes the tables, and starts two web servers and two workers. In production your platform starts those.
import {fork} from 'node:child_process';
import {randomBytes} from 'node:crypto';
import {hashPassword} from './accounts.js';
import {staffAddress} from './reactions.js';
import {untilStopped} from './signals.js';
import {openStore} from './store.js';
import {createTables} from './tables.js';

const {STAFF_PASSWORD: password = randomBytes(9).toString('hex')} = process.env;
const env = {SHOP_SECRET: randomBytes(32).toString('hex'), ...process.env};

const {database} = await openStore();
await createTables(database);
await database.query(
	"insert into users values ($1, 'shop', $2, 1) on conflict (email) do update set password = excluded.password",
	staffAddress,
	await hashPassword(password),
);
await database.close();
console.log(`staff: ${staffAddress}, ${process.env.STAFF_PASSWORD ? 'with STAFF_PASSWORD' : `password ${password}`}`);

// The second web server takes the port after PORT. Without PORT, each takes a free one.
const port = Number(process.env.PORT ?? 0);
const children = ['web', 'web', 'worker', 'worker'].map((name, index) =>
	fork(new URL(`${name}.ts`, import.meta.url), {env: {...env, PORT: String(port === 0 ? 0 : port + index)}}),
);

await untilStopped();
children.forEach(child => child.kill('SIGTERM'));
