import {execFileSync} from 'node:child_process';
import {chownSync, existsSync, mkdtempSync, readdirSync} from 'node:fs';
import {tmpdir} from 'node:os';
import path from 'node:path';

/** Debian keeps the server's programs out of PATH, in a folder for each version. */
function debianFolders() {
	const root = '/usr/lib/postgresql';
	const versions = existsSync(root) ? readdirSync(root).sort((a, b) => Number(b) - Number(a)) : [];
	return versions.map(version => path.join(root, version, 'bin'));
}

const folders = [...(process.env.PATH ?? '').split(path.delimiter), ...debianFolders(), '/usr/sbin'];

export const findProgram = name => folders.map(folder => path.join(folder, name)).find(file => existsSync(file));

let user;

/** Options for `spawn`. Neither server runs as root. */
export function asServerUser() {
	const idOf = kind => Number(execFileSync('id', [kind, 'nobody'], {encoding: 'utf8'}));
	user ??= process.getuid?.() === 0 ? {uid: idOf('-u'), gid: idOf('-g')} : {};
	return {...user, cwd: tmpdir()};
}

export function newServerFolder(prefix) {
	const folder = mkdtempSync(path.join(tmpdir(), prefix));
	const {uid, gid} = asServerUser();
	if (uid !== undefined) {
		chownSync(folder, uid, gid);
	}

	return folder;
}
