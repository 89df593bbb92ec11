import test from 'ava';
import {ANY_EVENT, Executor, QueueFullError} from 'chainbus';
import {
	fakeClock,
	flush,
	gate,
	isCollected,
	never,
	rejection,
	revokedProxy,
	setup,
	throwing,
	watched,
} from '../helpers/index.js';

const noting = (calls, name, more) => ({name, func: input => void calls.push([name, input]), ...more});
const create = {name: 'create', func: name => `user ${name}`};

test('subscribers get the event, its data and its result, once each, and emitAsync does not wait for them', async t => {
	const {bus, calls} = setup();
	const slow = gate();
	bus.on('user:signup', (name, event, next, run) => (run.data = name.trim()) && next());
	bus.work('user:signup', create);
	bus.subscribe(['user:signup', 'user:*'], noting(calls, 'mail'));
	bus.subscribe(ANY_EVENT, [{name: 'look up', func: () => slow.promise}, noting(calls, 'push')], {name: 'crm'});
	t.is(await bus.emitAsync('user:signup', ' a '), 'user a');
	const drained = watched(bus.drain());
	await flush();
	const input = {event: 'user:signup', data: 'a', result: 'user a'};
	t.deepEqual([calls, drained.status], [[['mail', input]], 'pending']);
	slow.open();
	await flush();
	t.deepEqual([calls[1], drained.status], [['push', input], 'resolved']);
});

test("a subscriber makes an event run, and without Work gets the run's result", t => {
	const {bus, calls} = setup();
	const subscription = bus.subscribe('e', noting(calls, 's'));
	bus.on('f', (data, event, next, run) => next() && (run.result = 'changed'));
	bus.subscribe('f', noting(calls, 't'));
	t.deepEqual(
		[bus.emit('e', 1), bus.emit('f', 1), bus.hasListeners('e'), bus.listenerCount('e')],
		[true, true, true, 0],
	);
	subscription();
	t.false(bus.emit('e', 2));
	t.deepEqual(
		calls.map(([, {result}]) => result),
		[1, 'changed'],
	);
});

const unsuccessful = {
	'is stopped': bus => bus.on('e', () => 'no'),
	'is stopped after its Work': bus => bus.on('e', (data, event, next, run) => next().then(() => run.stop())),
	'fails in a listener': bus => bus.listen('e', throwing('x')),
	'fails after its Work': bus => bus.on('e', (data, event, next) => next().then(throwing('x'))),
	'is aborted after its Work': bus => bus.on('e', (data, event, next) => next().then(never)),
	'is destroyed after its Work': bus => bus.on('e', (data, event, next) => next().then(() => bus.destroy())),
	'recovers from Work that failed'(bus) {
		bus.off('e', 'create');
		bus.work('e', {name: 'fails', func: throwing('x')});
		bus.onError('e', (error, data, event, next) => next());
	},
};

for (const [how, register] of Object.entries(unsuccessful)) {
	test(`a run that ${how} starts no subscriber`, async t => {
		const {bus, calls} = setup();
		bus.work('e', create);
		bus.subscribe('e', noting(calls, 's'));
		register(bus);
		await bus.emitSettled('e', 1, {timeout: 20});
		await bus.drain();
		t.deepEqual(calls, []);
	});
}

test('a run that a late next() completes starts its subscribers', async t => {
	const {bus, calls} = setup();
	bus.on('e', (data, event, next) => void setImmediate(next));
	bus.subscribe('e', noting(calls, 's'));
	bus.emit('e');
	await flush();
	t.is(calls.length, 1);
});

test('a subscriber is Work: it retries and is undone, and its failure is logged and harms nobody', async t => {
	const {bus, calls, note, errors} = setup();
	bus.subscribe(
		'e',
		[
			{name: 'a', func() {}, undo: note('undo')},
			{name: 'push', retry: 2, func: () => calls.push('try') && throwing('down')()},
		],
		{name: 'crm'},
	);
	bus.subscribe('e', {name: 'mail', func: note('mail')});
	bus.onError('e', note('error handler'));
	t.like(await bus.emitSettled('e', 1), {status: 'completed', result: 1});
	await bus.drain();
	t.deepEqual(calls, ['mail', 'try', 'try', 'try', 'undo']);
	t.deepEqual(errors, [
		{error: 'down', message: 'chainbus: subscriber "crm" of event "e" failed in step "push": down'},
	]);
});

test('a subscriber is a child of the run, with its state, and outlives its signal', async t => {
	const {bus, calls} = setup();
	const controller = new AbortController();
	bus.subscribe('e', {name: 's', func: (input, {emitAsync}) => flush().then(() => emitAsync('child'))});
	bus.listen('child', (data, event, {rootId, state}) => calls.push(rootId, state));
	const {run} = await bus.emitSettled('e', 1, {state: {user: 'u'}, signal: controller.signal});
	controller.abort();
	await bus.drain();
	t.deepEqual(calls, [run.id, {user: 'u'}]);
});

test("subscribers go to the executor of the Work, else the bus's, each as a submission with an id of its own", async t => {
	const [own, shared] = [new Executor(), new Executor()];
	const {bus, calls} = setup({executor: shared});
	for (const [name, executor] of Object.entries({own, shared})) {
		executor.monitor.on('start', ({event, submissionId}) => calls.push(`${name} ${event} ${submissionId}`));
	}

	bus.work('a', create, {executor: own});
	bus.subscribe(['a', 'b'], {name: 'mail', func() {}});
	await bus.emitAsync('a', 1, {id: '1'});
	await bus.emitAsync('b', 1, {id: '2'});
	t.deepEqual(calls, ['own a 1', 'own a mail/1', 'shared b mail/2']);
});

test('a subscriber that an executor refuses is logged, and the run completes', async t => {
	for (const [executor, expected] of [
		[new Executor({concurrency: 1, maxQueued: 0}), QueueFullError],
		[{submit: throwing(new RangeError('broken'))}, RangeError],
	]) {
		const {bus, logged} = setup({executor});
		bus.subscribe('e', {name: 'first', func: flush});
		bus.subscribe('e', {name: 'second', func: flush});
		t.is(await bus.emitAsync('e', 1), 1);
		await bus.drain();
		t.true(logged().at(-1) instanceof expected);
	}
});

test('a when or a key that fails is logged, and costs no other subscriber its delivery', async t => {
	const {bus, calls, errors} = setup();
	const wrong = {
		a: {when: throwing('when')},
		b: {key: throwing('key')},
		c: {key: () => ({})},
		d: {when: async () => true},
		e: {when: ({data}) => data > 1},
	};
	for (const [name, options] of Object.entries({...wrong, fine: {when: ({result}) => result === 1}})) {
		bus.subscribe('e', noting(calls, name), options);
	}

	t.is(await bus.emitAsync('e', 1), 1);
	t.deepEqual(
		calls.map(([name]) => name),
		['fine'],
	);
	t.deepEqual(
		errors.map(({message}) => /subscriber "(\w)" of event "e"/.exec(message)[1]),
		['a', 'b', 'c', 'd'],
	);
	t.is(errors[2].error.message, 'Expected `key()` of subscriber "c" to be a string or a finite number, got an object');
});

test("a subscriber that an earlier one's when removes gets no delivery", async t => {
	const {bus, calls} = setup();
	bus.subscribe('e', noting(calls, 'first'), {when: () => remove() ?? true});
	const remove = bus.subscribe('e', noting(calls, 'second'));
	await bus.emitAsync('e');
	t.deepEqual(
		calls.map(([name]) => name),
		['first'],
	);
});

test('subscribers obey groups, switches, lifetimes and off', t => {
	const {bus, calls} = setup();
	const controller = new AbortController();
	const users = bus.namespace('user');
	users.group('crm').subscribe(ANY_EVENT, noting(calls, 'crm'));
	users.subscribe('signup', noting(calls, 'signal'), {signal: controller.signal});
	users.subscribe('signup', noting(calls, 'until'), {until: [bus, 'close']});
	users.subscribe('signup', noting(calls, 'off'));
	const heard = () => [bus.emit('user:signup'), ...calls.splice(0).map(([name]) => name)];
	users.disable('.crm');
	t.deepEqual(heard(), [true, 'signal', 'until', 'off']);
	users.enable('.crm');
	controller.abort();
	bus.emit('close');
	users.off('signup', 'off');
	t.deepEqual(heard(), [true, 'crm']);
	users.dispose();
	t.deepEqual(heard(), [false]);
	t.false(bus.subscribe('e', noting(calls, 'crm')).disposed);
});

test('a wrong subscriber is refused, and registers nothing', t => {
	const {bus} = setup();
	bus.subscribe('other', create);
	const wrong = [
		[
			() => bus.subscribe('e', create),
			'Expected `name` to be one that no other subscriber of the bus has, got "create" (string)',
		],
		[() => bus.subscribe('e', [create, create]), /`name`.*as the subscriber has several steps/],
		[() => bus.subscribe('e', {...create, name: 'a', next: create}), /`name`/],
		[() => bus.subscribe('e', () => {}), /`work` to be a Work object/],
		[() => bus.subscribe('e', create, {name: 'a', key: 'id'}), /`key` to be a function/],
		[() => bus.subscribe('e', create, {name: 'a', until: [{}, 'x']}), /`until`/],
		[() => bus.expose('e'), /`executor` of the bus to be a QueueExecutor/],
	];
	for (const [call, message] of wrong) {
		t.throws(call, {instanceOf: TypeError, message});
	}

	t.false(bus.emit('e'));
	t.false(bus.subscribe('e', [create], {name: 'a'}).disposed);
});

test.serial('destroy() aborts subscribers, undoes them, and logs the failure that was to be retried', async t => {
	const clock = fakeClock(t);
	const {bus, calls, note, logged} = setup();
	bus.subscribe(
		'e',
		[
			{name: 'a', func() {}, undo: note('undo')},
			{name: 'b', retry: 1, retryDelay: 100, func: throwing('down')},
		],
		{name: 's'},
	);
	bus.emit('e');
	await flush();
	bus.destroy();
	await bus.drain();
	t.deepEqual([calls, logged(), clock.countTimers()], [['undo'], ['down'], 0]);
});

test("a subscriber holds neither the key nor the slot of its run's limit", async t => {
	const {bus} = setup();
	bus.limit('e', {concurrency: 1, key: () => 1});
	bus.subscribe('e', {name: 's', func: never});
	t.deepEqual(await Promise.all([bus.emitAsync('e', 1), bus.emitAsync('e', 2)]), [1, 2]);
});

test('subscribers show in explain and to the monitor', t => {
	const {bus, calls} = setup();
	bus.monitor.on('subscribe', ({kind, name}) => calls.push(`${kind} ${name}`));
	bus.work('user:signup', create);
	bus.subscribe(
		'user:*',
		[
			{name: 'look up', func() {}},
			{name: 'push', retry: 5, func() {}},
		],
		{name: 'crm', group: 'g'},
	);
	const explanation = bus.explain('user:signup');
	t.is(
		String(explanation),
		'user:signup\n├─ Work\n│  └─ create\n└─ subscribers\n   └─ crm (on user:*, group g)\n      ├─ look up\n      └─ push (retry 5)',
	);
	t.regex(explanation.toMermaid(), /n1 -\.->\|on success\| n2\n {2}n2 --> n3/);
	t.deepEqual(calls, ['work create', 'subscriber crm']);
});

test('nothing of an event stays once its subscribers are done', async t => {
	const {bus} = setup();
	bus.subscribe('e', {name: 's', func: flush}, {key: () => 'key'});
	const reference = new WeakRef({});
	bus.emit('e', reference.deref());
	await bus.drain();
	t.true(await isCollected(reference));
});

test('the subscribers of enqueued Work start when it succeeds, if the run has completed', async t => {
	const {bus, calls} = setup();
	const slow = gate();
	bus.on('e', (data, event, next, run) => next().then(() => void (data === 'stopped' && run.stop())));
	bus.work('e', {
		name: 'work',
		func: data => slow.promise.then(() => (data === 'fails' ? throwing('x')() : `${data}!`)),
	});
	await Promise.all(['fine', 'fails', 'stopped'].map(data => bus.enqueue('e', data)));
	bus.subscribe('e', noting(calls, 's'));
	slow.open();
	await bus.drain();
	await bus.enqueue('e', 'at once');
	await bus.drain();
	t.deepEqual(
		calls.map(([, {data, result}]) => [data, result]),
		[
			['fine', 'fine!'],
			['at once', 'at once!'],
		],
	);
	t.is((await rejection(bus.enqueue('none'))).name, 'TypeError');
});

test('a key that gives a promise is refused, and its rejection is no unhandled one', async t => {
	const {bus, errors} = setup();
	const key = () => Promise.reject(new Error('late'));
	bus.subscribe('a', {name: 'hear', func() {}}, {key});
	bus.work('b', {name: 'do', func() {}}, {key});
	await bus.emitAsync('a');
	t.regex(errors[0].message, /not a promise/);
	await t.throwsAsync(bus.emitAsync('b'), {instanceOf: TypeError, message: /not a promise/});
});

test("a limit's key that gives a promise is warned of once, and has its rejection logged", async t => {
	const {bus, errors, warnings} = setup();
	bus.limit('a', {key: () => Promise.reject(new Error('late'))});
	bus.listen('a', () => {});
	await Promise.all([bus.emitAsync('a'), bus.emitAsync('a')]);
	await flush();
	t.deepEqual([errors.length, warnings.length], [2, 1]);
	t.regex(errors[0].message, /gave a promise.*late/);
	t.regex(warnings[0], /`key` of the limit on event "a" gave a promise, which orders nothing/);
});

test('a failure that cannot be read is logged, from a subscriber and from what was given up on', async t => {
	const {bus, errors} = setup();
	const proxy = revokedProxy();
	const late = gate();
	bus.subscribe('a', {name: 'hear', func: throwing(proxy)});
	bus.listen('b', () => late.promise.then(throwing(proxy)));
	await bus.emitAsync('a');
	await bus.drain();
	bus.emit('b');
	bus.destroy();
	late.open();
	await flush();
	t.deepEqual(
		errors.map(({error}) => error === proxy),
		[true, true],
	);
});
