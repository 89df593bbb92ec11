import test from 'ava';
import {ANY_EVENT, parallel} from 'chainbus';
import fc from 'fast-check';
import {JSDOM} from 'jsdom';
import {setup} from '../helpers/index.js';

const step = (name, more) => ({name, func() {}, ...more});

function build(name = text => text) {
	const {bus, pass} = setup();
	const event = name('shop:buy');
	const shared = step(name('ship'), {tasks: [step(name('mail'), {detached: true})]});
	bus.limit(event, {concurrency: 2, key: () => 1});
	bus.limit(ANY_EVENT, {concurrency: 9});
	bus.before(event, pass(), {id: name('check')});
	bus.on(ANY_EVENT, pass(), {id: name('time')});
	bus.on('shop:*', pass(), {id: name('auth'), priority: 2, group: name('security')});
	bus.listen(event, pass(), {id: name('one')});
	bus.listen(event, pass(), {id: name('two')});
	bus.work(
		event,
		[
			parallel(name('quote'), {[name('price')]: step(name('look up'), {timeout: 5})}),
			step(name('charge'), {
				retry: 3,
				undo() {},
				error: step(name('invoice'), {next: shared}),
				next: step(name('book'), {error: step(name('defer'))}),
			}),
			shared,
		],
		{group: name('orders')},
	);
	bus.onError(event, pass(), {id: name('report')});
	bus.disable(`.${name('security')}`);
	return {bus, event};
}

test('explain lists what runs, in the order that it does', async t => {
	const entry = fc.record({
		method: fc.constantFrom('before', 'on', 'listen', 'after'),
		event: fc.constantFrom('a:b:c', 'a:b:*', 'a:*', '*', 'other'),
		priority: fc.integer({min: -1, max: 1}),
		group: fc.constantFrom(undefined, 'on', 'off'),
	});
	await fc.assert(
		fc.asyncProperty(fc.array(entry, {maxLength: 20, size: 'max'}), fc.boolean(), async (entries, withWork) => {
			const {bus, calls, pass, note} = setup();
			for (const [index, {method, event, ...options}] of entries.entries()) {
				bus[method](event, (method === 'on' ? pass : note)(`h${index}`), {...options, id: `h${index}`});
			}

			if (withWork) {
				bus.work(
					'a:b:c',
					['x', 'y'].map(name => ({name, func: note(name), next: {name: `${name}2`, func: note(`${name}2`)}})),
				);
			}

			bus.disable('.off');
			const {stages, work, skipped} = bus.explain('a:b:c');
			t.is((await bus.emitSettled('a:b:c')).status === 'skipped', skipped);
			t.deepEqual(
				calls,
				skipped
					? []
					: stages
							.flatMap(({name, entries}) => (name === 'work' ? work : entries.filter(({disabled}) => !disabled)))
							.map(({name}) => name),
			);
		}),
		{seed: 3, numRuns: 100},
	);
});

test('an explanation is plain data, and reads as a tree', t => {
	const {bus, event} = build();
	const explanation = bus.explain(event);
	t.deepEqual(structuredClone(explanation), explanation);
	t.deepEqual(explanation.stages[3], {
		name: 'pattern',
		entries: [{name: 'auth', event: 'shop:*', priority: 2, group: 'security', disabled: true}],
	});
	t.is(
		String(explanation),
		`shop:buy
├─ limit
│  └─ concurrency 2, by key
├─ before hooks
│  └─ check
├─ ANY_EVENT handlers
│  └─ time (on *)
├─ pattern handlers
│  └─ auth (on shop:*, priority 2, group security, disabled)
├─ listeners
│  ├─ one
│  └─ two
├─ Work (group orders)
│  ├─ quote
│  │  └─ branch price
│  │     └─ look up (timeout 5 ms)
│  ├─ charge (retry 3, undo)
│  │  └─ on error, instead of the rest
│  │     ├─ invoice
│  │     └─ ship
│  │        └─ task
│  │           └─ mail (detached)
│  ├─ book
│  │  └─ on error
│  │     └─ defer
│  └─ ship, as above
└─ error handlers
   └─ report`,
	);

	bus.disable([event, '.orders']);
	t.regex(String(bus.explain(event)), /^shop:buy \(disabled, skipped\)[^]*Work \(group orders, disabled\)/);
	t.is(String(setup().bus.explain('two\nlines')), String.raw`two\u{a}lines (skipped)`);
});

test('100,000 linked steps are explained', t => {
	const {bus} = setup();
	let work;
	for (let index = 0; index < 100_000; index++) {
		work = step('link', {next: work});
	}

	bus.work('e', work);
	const explanation = bus.explain('e');
	t.deepEqual([explanation.work.length, String(explanation).split('\n').length], [100_000, 100_002]);
	t.true(explanation.toMermaid().endsWith('n99999 --> n100000'));
});

test('Mermaid reads the same chart whatever the names hold, and the names stay text', async t => {
	const {window} = new JSDOM();
	Object.assign(globalThis, {window, document: window.document});
	const {default: mermaid} = await import('mermaid');

	const parse = async ({bus, event}) => {
		const chart = bus.explain(event).toMermaid();
		await mermaid.parse(chart);
		const {db} = await mermaid.mermaidAPI.getDiagramFromText(chart);

		// Mermaid holds an entity in this form until it draws it.
		const labels = new Map(
			[...db.getVertices()].map(([id, {text}]) => [
				id,
				text.replaceAll(/ﬂ°°(\d+)¶ß/g, (_, code) => String.fromCodePoint(code)),
			]),
		);
		return {labels, edges: db.getEdges().map(({start, end}) => [start, end])};
	};

	const plain = await parse(build());
	const leadsTo = name =>
		plain.edges
			.filter(([start]) => plain.labels.get(start).startsWith(name))
			.map(([, end]) => plain.labels.get(end).split(' (')[0]);
	t.deepEqual(
		['auth', 'two', 'look up', 'charge', 'defer'].map(name => leadsTo(name)),
		[['one', 'two'], ['quote'], ['charge'], ['invoice', 'book'], ['ship']],
	);

	for (const suffix of [
		'"]; x["',
		'[a](b){c}|d|',
		'<img src=x onerror=alert(1)>',
		'\nend\nclick n0 call x()',
		'`*md*` #35; &amp; %% $$x$$ é😀',
		'%%{init: {}}%% style a:#f00;',
	]) {
		const hostile = await parse(build(text => text + suffix));
		t.deepEqual(hostile.edges, plain.edges);
		t.true([...hostile.labels.values()].includes(`check${suffix}`), suffix);
	}

	await t.throwsAsync(mermaid.parse('flowchart TD\n a["un"escaped"]] -->'));
});
