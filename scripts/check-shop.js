// Installs examples/shop with the packed package, runs its unit tests, and drives it in Chromium on SQLite and PostgreSQL.
import {cpSync, existsSync, readFileSync, symlinkSync} from 'node:fs';
import path from 'node:path';
import {driveShop} from '../tests/examples/shop-scenes.js';
import {startPostgres} from '../tests/postgres/servers/index.js';
import {launchChromium} from './chromium.js';
import {createConsumer, pinned, root} from './consumer.js';

const shop = createConsumer();
const {directory} = shop;
cpSync(path.join(root, 'examples/shop'), directory, {recursive: true});
const manifest = JSON.parse(readFileSync(path.join(directory, 'package.json'), 'utf8'));
shop.write('package.json', {...manifest, dependencies: {...manifest.dependencies, chainbus: `file:${shop.pack()}`}});
shop.install(...['@types/express', '@types/node', '@types/pg'].map(name => pinned(name)));

// Compiling it again would take over a minute.
const driver = path.join(root, 'node_modules/better-sqlite3');
if (existsSync(driver)) {
	symlinkSync(driver, path.join(directory, 'node_modules/better-sqlite3'));
}

shop.compile({noEmit: true, skipLibCheck: true, target: 'es2023', types: ['node']}, ['*.ts']);
shop.node('--import=tsx', '--test', 'shop.spec.ts');

const [browser, postgres] = await Promise.all([launchChromium(), startPostgres()]);
try {
	await driveShop(browser, directory, path.join(directory, 'shop.db'));
	await driveShop(browser, directory, postgres.url);
	console.log('The shop works on SQLite and on PostgreSQL, through the loss of a web server and a worker');
} finally {
	await browser.close();
	await postgres.dispose();
}
