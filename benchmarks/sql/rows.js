import {inOwnProcess, median, verdict} from '../harness.js';
import {roundCount, sized} from '../queue/size.js';

const usual = {
	contender: './chainbus.js',
	store: 'postgres',
	manner: 'call',
	steps: 1,
	inFlight: 100,
	connections: 10,
	warmUp: sized(1000),
	duration: sized(3000),
};

const peer = name => ({contender: `./peers/${name}.js`});

async function measure(places, {program = 'rate', ...given}) {
	const options = {...usual, ...given};
	const run = connection => inOwnProcess(`sql/${program}.js`, JSON.stringify({...options, connection}));
	return options.connection === undefined ? places.withNew(options.store, run) : run(options.connection);
}

/** Measures the cases in turn, round after round. A ratio is the median of those within each round. */
async function compare(places, cases) {
	const rounds = Array.from({length: roundCount}, () => ({}));
	for (const round of rounds) {
		for (const [name, options] of Object.entries(cases)) {
			round[name] = await measure(places, options);
		}
	}

	const figure = (name, key = 'perSecond') => median(rounds.map(round => round[name][key]));
	const ratio = (name, other, key = 'perSecond') => median(rounds.map(round => round[name][key] / round[other][key]));
	function rates(name, other, aim) {
		const result = `${figure(name).toFixed(0)} against ${figure(other).toFixed(0)} jobs/s, ${ratio(name, other).toFixed(2)}`;
		return aim === undefined ? result : `${result} (aim ${aim} ${verdict(ratio(name, other) >= aim)})`;
	}

	return {figure, ratio, rates};
}

const withFullTables = (store, name) => places =>
	places.withNew(store, async connection => {
		const counts = {finished: sized(1_000_000), unfinished: sized(100_000)};
		await inOwnProcess('sql/fill.js', JSON.stringify({store, connection, ...counts}));
		await places.settle();
		const {figure, rates} = await compare(places, {full: {store, connection}, empty: {store}});
		const [full, empty] = ['full', 'empty'].map(which => (figure(which, 'heap') / 1e6).toFixed(1));
		return {
			[`${name}, one step, a million finished and 100,000 waiting or sleeping jobs, against none`]: `${rates('full', 'empty', 0.8)}; heap ${full} against ${empty} MB`,
		};
	});

/** Each gives its results by their titles. */
export const rows = {
	async five(places) {
		const {rates} = await compare(places, {
			ours: {steps: 5},
			dbos: {steps: 5, ...peer('dbos')},
			sqlite: {steps: 5, store: 'sqlite'},
		});
		return {
			'five steps, against DBOS': rates('ours', 'dbos', 8),
			'SQLite, five steps, against PostgreSQL': rates('sqlite', 'ours', 1),
		};
	},

	async one(places) {
		const {rates} = await compare(places, {
			ours: {manner: 'submit'},
			boss: {manner: 'submit', ...peer('pg-boss')},
			graphile: {manner: 'submit', ...peer('graphile-worker')},
			batched: {manner: 'batch', ...peer('graphile-worker')},
		});
		return {
			'one step, against pg-boss submitting singly': rates('ours', 'boss', 4),
			'one step, against graphile-worker submitting singly': rates('ours', 'graphile', 4),
			'one step, against graphile-worker fully batched': rates('ours', 'batched'),
		};
	},

	async latency(places) {
		const alone = {program: 'latency', manner: 'submit', inFlight: 1, duration: sized(2000)};
		const {figure, ratio} = await compare(places, {
			ours: alone,
			graphile: {...alone, ...peer('graphile-worker')},
			outbox: {...alone, manner: 'submitInTransaction'},
		});
		const times = (name, key) =>
			`${figure(name, key).toFixed(1)} against ${figure('graphile', key).toFixed(1)} ms, ${ratio(name, 'graphile', key).toFixed(2)}`;
		const aim = `(aim at most 2 ${verdict(ratio('ours', 'graphile', 'typical') <= 2)})`;
		return {
			'one job at a time, from submission to its start, against graphile-worker': `median ${times('ours', 'typical')} ${aim}; 95th percentile ${times('ours', 'slow')}`,
			'the same from BEGIN, through the outbox': `median ${times('outbox', 'typical')}; 95th percentile ${times('outbox', 'slow')}`,
		};
	},

	'full-postgres': withFullTables('postgres', 'PostgreSQL'),

	'full-sqlite': withFullTables('sqlite', 'SQLite'),

	async transaction(places) {
		const {perSecond, besideTransaction} = await measure(places, {warmUp: sized(3000), transactionAge: sized(30_000)});
		return {
			'one step, beside a transaction that has been open for 30 s, against before it': `${besideTransaction.toFixed(0)} against ${perSecond.toFixed(0)} jobs/s, ${(besideTransaction / perSecond).toFixed(2)}`,
		};
	},
};
