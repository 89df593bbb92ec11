import assert from 'node:assert/strict';
import {existsSync} from 'node:fs';
import path from 'node:path';
import {chromium} from 'playwright-core';

const quiet = [
	'--disable-gpu',
	'--disable-quic',
	'--disable-background-networking',
	'--disable-component-update',
	'--disable-sync',
];

export function launchChromium() {
	const executablePath =
		process.env.CHROMIUM
		?? process.env.PATH.split(path.delimiter)
			.map(folder => path.join(folder, 'chromium'))
			.find(file => existsSync(file));
	assert.ok(executablePath, 'chromium is not on the PATH. Install it, or set CHROMIUM to its path.');
	return chromium.launch({executablePath, args: quiet});
}
