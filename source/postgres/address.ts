import {anObject, check, hasMethods, isCount, isObject, rule} from '../common/arguments.js';

/** The settings of node-postgres that we look at. It gets all the others too. */
export type ClientSettings = {
	readonly connectionString?: string;
	readonly host?: string;
	readonly port?: number | string;
	readonly database?: string;
	readonly password?: unknown;
	readonly max?: number;
	readonly idleTimeoutMillis?: number | null;
	readonly stream?: unknown;
	readonly onConnect?: (client: unknown) => unknown;
};

/** What we use of the application's `Pool`. */
export type ApplicationPool = {
	readonly options: ClientSettings;
	readonly Client?: unknown;
	emit(event: 'connect', client: unknown): unknown;
};

/** Where PostgreSQL is. */
export type Address = {readonly settings: ClientSettings; readonly pool?: ApplicationPool};

const expected = 'a postgres:// or postgresql:// URL, node-postgres options, or a node-postgres Pool';
const addressKeys = ['connectionString', 'host', 'port', 'database', 'stream'];
const keysOfOtherClients = ['url', 'uri', 'hostname', 'connection', 'connectionUri', 'filename'];

/** What came is never shown, as it may hold a password. */
const refuse = (got: string): TypeError => new TypeError(`Expected \`connection\` to be ${expected}, got ${got}`);

/** As node-postgres does, it takes a user without a host, which `URL` does not. */
function parseUrl(text: string): URL | undefined {
	const parsable = [text, text.replace('@/', '@localhost/')].find(candidate => URL.canParse(candidate));
	return parsable === undefined ? undefined : new URL(parsable);
}

function readUrl(url: unknown): string {
	const text = url instanceof URL ? url.href : url;
	if (typeof text !== 'string' || !/^(postgres(ql)?:\/\/|socket:)/.test(text)) {
		throw refuse(text === '' ? 'an empty string' : 'another string');
	}

	if (parseUrl(text) === undefined) {
		throw refuse('a URL that cannot be read. Write special characters in its password with `encodeURIComponent`');
	}

	return text;
}

/** A `Pool` hides its password from being listed. */
const copyOf = (settings: ClientSettings): ClientSettings => ({...settings, password: settings.password});

function readSettings(given: ClientSettings & Record<string, unknown>): ClientSettings {
	// Options without an address mean the environment's, so they must not be one that was left empty or is for another client.
	if (!addressKeys.some(key => given[key])) {
		const odd = [...addressKeys, ...keysOfOtherClients].find(key => key in given);
		if (odd !== undefined) {
			const kind = addressKeys.includes(odd) ? 'an empty' : 'the unknown option';
			throw refuse(`an object with no address, and ${kind} \`${odd}\``);
		}
	}

	const aPort = rule('a port number', value => isCount(Number(value), 1) && Number(value) < 65_536);
	check('connection.port', given.port ?? 1, aPort);
	check(
		'connection.max',
		given.max ?? 1,
		rule('an integer from 1 up', value => isCount(value, 1)),
	);
	return {...copyOf(given), ...(given.connectionString ? {connectionString: readUrl(given.connectionString)} : {})};
}

/** Makes sense of the `connection` option without connecting, or throws. */
export function readAddress(connection: unknown): Address {
	if (typeof connection === 'string' || connection instanceof URL) {
		return {settings: {connectionString: readUrl(connection)}};
	}

	check('connection', connection, rule(expected, anObject.test));
	const given = connection as Record<string, unknown>;
	if (hasMethods(given, 'connect', 'query', 'emit') && 'totalCount' in given && isObject(given.options)) {
		const pool = connection as ApplicationPool;
		return {settings: copyOf(pool.options), pool};
	}

	if (hasMethods(given, 'then')) {
		throw refuse('a promise');
	}

	if (['connect', 'query', 'transaction', 'prepare', '$connect'].some(name => hasMethods(given, name))) {
		throw refuse(hasMethods(given, 'escapeLiteral') ? 'a single Client' : 'a client of another kind');
	}

	return {settings: readSettings(given)};
}

function decode(text: string): string {
	try {
		return decodeURIComponent(text);
	} catch {
		return text;
	}
}

/** The address for a message, without credentials. */
export function describeAddress({settings}: Address): string {
	const url = parseUrl(settings.connectionString ?? '');
	const host = url?.searchParams.get('host') || decode(url?.hostname ?? '') || settings.host || process.env.PGHOST;
	const port = url?.searchParams.get('port') || url?.port || settings.port || process.env.PGPORT;
	return `PostgreSQL at ${host || 'localhost'}:${port || 5432}`;
}

export function passwordsOf({settings}: Address): string[] {
	const url = parseUrl(settings.connectionString ?? '');
	const passwords = [settings.password, url?.password, decode(url?.password ?? ''), url?.searchParams.get('password')];
	return passwords.filter(password => typeof password === 'string');
}
