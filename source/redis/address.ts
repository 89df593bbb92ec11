import {type Cluster, Redis, type RedisOptions} from 'ioredis';
import {anObject, argumentError, check, hasMethods, isCount, rule} from '../common/arguments.js';
import {noop} from '../common/promises.js';

export type Client = Redis | Cluster;

/** Where Redis is, in one of the two forms that all others come down to. */
export type Address =
	| {readonly cluster?: undefined; readonly options: RedisOptions}
	| {readonly cluster: Cluster; readonly options: RedisOptions};

const expected = 'a redis:// or rediss:// URL, ioredis options, or an ioredis client or Cluster';
const addressKeys = ['url', 'host', 'port', 'path', 'sentinels', 'Connector'];
const keysWithoutDefault = [
	'tls',
	'commandTimeout',
	'socketTimeout',
	'blockingTimeout',
	'showFriendlyErrorStack',
	'scripts',
	'skipVersionCheck',
];

/** What came is never shown, as it may hold a password. */
const refuse = (got: string): TypeError => new TypeError(`Expected \`connection\` to be ${expected}, got ${got}`);

/** Lets ioredis read its own options, with a client that never connects. */
function resolve(url: unknown, options: RedisOptions): RedisOptions {
	if (url === undefined) {
		return options;
	}

	const text = url instanceof URL ? url.href : url;
	if (typeof text !== 'string') {
		throw argumentError('connection.url', 'a string or a URL', url);
	}

	const parsed = /^rediss?:\/\//.test(text) && URL.canParse(text) ? new URL(text) : undefined;
	if (
		parsed === undefined
		|| (parsed.hostname === '' && !parsed.searchParams.has('path') && (options.host ?? options.path) === undefined)
	) {
		throw refuse(parsed ? 'a URL without a host' : 'another string');
	}

	parsed.searchParams.delete('lazyConnect');
	return new Redis(parsed.href, {...options, lazyConnect: true} as never).options;
}

/** Options without an address mean the default one, so they must not be an address that was left empty or is written for another client. */
function checkNamesAddress(given: Record<string, unknown>): void {
	if (addressKeys.some(key => given[key])) {
		return;
	}

	const known = (Redis as unknown as {defaultOptions: object}).defaultOptions;
	const odd = Object.keys(given).find(
		key => addressKeys.includes(key) || !(key in known || keysWithoutDefault.includes(key)),
	);
	if (odd !== undefined) {
		const kind = addressKeys.includes(odd) ? 'an empty' : 'the unknown option';
		throw refuse(`an object with no address, and ${kind} \`${odd}\``);
	}
}

function addressOf(connection: unknown): Address {
	if (typeof connection === 'string' || connection instanceof URL) {
		return {options: resolve(connection, {})};
	}

	check('connection', connection, rule(expected, anObject.test));
	if (hasMethods(connection, 'duplicate', 'defineCommand')) {
		const client = connection as Client;
		return client.isCluster
			? {cluster: client as Cluster, options: (client as Cluster).options.redisOptions ?? {}}
			: {options: (client as Redis).options};
	}

	if (
		hasMethods(connection, 'connect')
		|| hasMethods(connection, 'then')
		|| (connection as {isCluster?: unknown}).isCluster
	) {
		throw refuse(hasMethods(connection, 'then') ? 'a promise' : 'a client of another kind');
	}

	const {url, ...options} = connection as RedisOptions & {url?: unknown};
	checkNamesAddress({...(connection as object)});
	return {options: resolve(url || undefined, options)};
}

/** Makes sense of the `connection` option without connecting, or throws. */
export function readAddress(connection: unknown): Address {
	const address = addressOf(connection);
	const {keyPrefix, db, port, sentinels, name, role} = address.options;
	check(
		'connection.keyPrefix',
		keyPrefix || address.cluster?.options.keyPrefix,
		rule('left out: use the `prefix` option', value => !value),
	);
	check(
		'connection.db',
		db ?? 0,
		rule('an integer from 0 up', value => isCount(Number(value), 0)),
	);
	check(
		'connection.port',
		port ?? 1,
		rule('a port number', value => isCount(Number(value), 0)),
	);
	if (sentinels) {
		check(
			'connection.sentinels',
			sentinels,
			rule('a list of at least one Sentinel', value => Array.isArray(value) && value.length > 0),
		);
		check(
			'connection.name',
			name,
			rule('the name by which the Sentinels know the master', value => typeof value === 'string' && value !== ''),
		);
		check(
			'connection.role',
			role ?? 'master',
			rule('"master", as a queue writes', value => value === 'master'),
		);
	}

	return address;
}

/** The address for a message, without credentials. */
export function describeAddress({cluster, options: {host, port, path, sentinels, name}}: Address): string {
	const show = (node: unknown, usualPort: number): string => {
		const {host, port} =
			typeof node === 'object' ? (node as RedisOptions) : new Redis(node as string, {lazyConnect: true}).options;
		return `${host ?? 'localhost'}:${port ?? usualPort}`;
	};

	if (cluster !== undefined) {
		const {startupNodes} = cluster as unknown as {startupNodes: unknown[]};
		return `Redis Cluster at ${startupNodes.map(node => show(node, 6379)).join(', ')}`;
	}

	return sentinels
		? `Redis "${name}" of the Sentinels at ${sentinels.map(node => show(node, 26_379)).join(', ')}`
		: `Redis at ${path ?? show({host, port}, 6379)}`;
}

/** It never gives up, and tries at least every half second: waiters have to notice soon that Redis is back. */
const reconnectDelay = (tries: number): number => Math.min(tries * 50, 500);

/** A `Connection` decides what is sent again, when a server is silent, and in which shape replies come. */
const fixedOptions = {
	lazyConnect: false,
	disconnectTimeout: 100,
	maxRetriesPerRequest: 0,
	autoResendUnfulfilledCommands: false,
	enableAutoPipelining: false,
	reconnectOnError: null,
	commandTimeout: undefined,
	socketTimeout: undefined,
	blockingTimeout: undefined,
	replyMapping: 'legacy',
	stringNumbers: false,
	failoverDetector: false,
	monitor: false,
} as const;

export function createClient({cluster, options}: Address, connectionName: string | undefined): Client {
	// The ready check needs INFO, which an ACL may refuse. It is of use only where a Sentinel may name a former master.
	const own = {
		...options,
		...fixedOptions,
		enableReadyCheck: Boolean(options.sentinels) && options.enableReadyCheck !== false,
		...(connectionName && {connectionName}),
	};
	if (cluster !== undefined) {
		return cluster.duplicate([], {
			redisOptions: own,
			clusterRetryStrategy: reconnectDelay,
			retryDelayOnFailover: 0,
			retryDelayOnClusterDown: 0,
			scaleReads: 'master',
			lazyConnect: false,
			enableAutoPipelining: false,
			enableOfflineQueue: true,
			enableReadyCheck: false,
		});
	}

	return new Redis({
		...own,
		enableOfflineQueue: false,
		retryStrategy: reconnectDelay,
		sentinelRetryStrategy: reconnectDelay,
		sentinelCommandTimeout: options.sentinelCommandTimeout ?? 2000,
	});
}

/** A client for each of the Sentinels that the address names. */
export function createSentinelClients({options}: Address): Redis[] {
	return (options.sentinels ?? []).map(({host, port = 26_379, family}) =>
		new Redis({
			host,
			port,
			family: family ?? options.family,
			username: options.sentinelUsername,
			password: options.sentinelPassword,
			tls: options.sentinelTLS,
			enableReadyCheck: false,
			maxRetriesPerRequest: null,
			disconnectTimeout: 100,
			retryStrategy: reconnectDelay,
		}).on('error', noop),
	);
}

/** What the queue is called in its keys. On a Cluster they must all share a slot, so the name becomes a hash tag unless there is one. */
export const queueNameAt = ({cluster}: Address, prefix: string, queue: string): string =>
	cluster === undefined || /^[^{]*\{[^}]+\}/.test(`${prefix}:${queue}`) ? queue : `{${queue}}`;
