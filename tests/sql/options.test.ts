import {ChainEventEmitter} from 'chainbus';
import {recordingLogger} from '../helpers/index.js';
import {onBothDatabases} from './databases.js';

onBothDatabases('bad options are refused before anything is created', async (t, {entry, address, countTables}) => {
	for (const [name, value] of Object.entries({migrate: 'no', queue: '', keep: -1})) {
		t.throws(() => new entry.QueueExecutor({...address, [name]: value}), {
			name: 'TypeError',
			message: new RegExp(`\`${name}\``),
		});
	}

	const bad = {migrate: 0, lockDuration: 0, stalledInterval: 1.5, maxStalledCount: -1, pollInterval: Infinity};
	for (const [name, value] of Object.entries(bad)) {
		const starting = entry.startWorker(new ChainEventEmitter(), {...address, [name]: value});
		await t.throwsAsync(starting, {name: 'TypeError', message: new RegExp(`\`${name}\``)});
	}

	await t.throwsAsync(entry.migrate(), {name: 'TypeError', message: /`options`/});
	await t.throwsAsync(entry.migrate({...address, connectTimeout: -1}), {
		name: 'TypeError',
		message: /`connectTimeout`/,
	});
	t.throws(() => entry.migrationSql('chainbus'), {name: 'TypeError', message: /`options`/});
	t.is(await countTables(), 0);
});

onBothDatabases('a misspelt option of the store gets a warning', (t, {entry, address}) => {
	const {logger, warnings} = recordingLogger();
	void new entry.QueueExecutor({...address, logger, migrat: false});
	t.regex(warnings[0], /migrat\b.*migrate/);
});
