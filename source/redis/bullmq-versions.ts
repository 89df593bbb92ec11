import {createHash} from 'node:crypto';
import {RedisConnection, type RedisQueueBackend} from 'bullmq';

/** The versions of BullMQ that CI runs, the lowest peer and the lockfile's, each with the digest of its scripts. */
export const testedVersions = new Map([
	['6.7.0', '9ccc9d97eb795262'],
	['6.7.12', '9f4d8e4945f77474'],
]);

/** BullMQ exports neither its version nor its scripts. One that hides them elsewhere counts as untested. */
type Internals = {readonly version?: string; loadCommands(this: unknown, version: string): void};

let scriptsDigest: string | undefined;

/** Tells a patched copy from the version whose number it has. */
export function digestOfScripts(): string {
	if (scriptsDigest === undefined) {
		const hash = createHash('sha256');
		const client = {defineCommand: (name: string, {lua}: {lua: string}) => hash.update(name).update(lua)};
		try {
			(RedisConnection.prototype as unknown as Internals).loadCommands.call({_client: client}, '');
			scriptsDigest = hash.digest('hex').slice(0, 16);
		} catch {
			scriptsDigest = 'unknown';
		}
	}

	return scriptsDigest;
}

export const versionOf = (backend: RedisQueueBackend): string =>
	(backend as unknown as Internals).version ?? 'of an unknown version';

export const isTested = (backend: RedisQueueBackend): boolean =>
	testedVersions.get(versionOf(backend)) === digestOfScripts();
