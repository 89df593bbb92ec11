import type {Database} from './database.js';

const tables = [
	'users (email text primary key, tenant text not null, password text not null, is_staff integer not null)',
	'products (name text primary key, price integer not null, stock integer not null, description text not null)',
	'search_index (product text primary key, words text not null)',
	'orders (id text primary key, email text not null, total integer not null, status text not null, payment text)',
	'reservations (id text primary key, product text not null, quantity integer not null)',
	'audit (id text primary key, event text not null, email text not null, status text not null)',

	// These stand in for the records of the vendors.
	'mails (id text primary key, recipient text not null, subject text not null)',
	'payments (id text primary key, order_id text not null, amount integer not null, is_void integer not null)',
	'refunds (reference text primary key)',
	'parcels (id text primary key, polls integer not null)',
];

export async function createTables({query}: Database): Promise<void> {
	for (const table of tables) {
		await query(`create table if not exists ${table}`);
	}

	await query(`insert into products (name, price, stock, description)
		values ('tea', 8, 500, 'Green tea'), ('cup', 12, 200, 'A blue cup'), ('samovar', 240, 3, 'A brass samovar')
		on conflict do nothing`);
}
