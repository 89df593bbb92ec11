import test from 'ava';
import {handles, listens} from 'chainbus';
import ts from 'typescript';
import {fakeClock, setup, throwing} from '../helpers/index.js';

const boom = new Error('boom');

for (const [kind, experimentalDecorators] of [
	['standard', false],
	['experimental', true],
]) {
	/** The class `Subject` of some source, as the compiler emits it for this kind of decorator. */
	function compile(source) {
		const {outputText} = ts.transpileModule(source, {compilerOptions: {target: 'es2022', experimentalDecorators}});
		// eslint-disable-next-line no-new-func -- One file cannot have both kinds of decorator.
		return new Function('handles', 'listens', `${outputText}; return Subject;`)(handles, listens);
	}

	test(`${kind}: handlers come before listeners, each on its own instance, and go with one Subscription`, async t => {
		const Subject = compile(`class Subject {
			calls = [];
			@listens('a') @listens(['b']) hear(data, event, run) { this.calls.push('hear ' + run.event); return 'reply'; }
			@handles('a') check(data, event, next) { this.calls.push('check'); return data === 'bad' ? 'refused' : next(); }
		}`);
		const {bus} = setup();
		const [one, other] = [new Subject(), new Subject()];
		const subscription = bus.register(one);
		t.like(await bus.emitSettled('a'), {status: 'completed', replies: ['reply']});
		t.like(await bus.emitSettled('a', 'bad'), {status: 'stopped', source: 'check'});
		bus.emit('b');
		subscription();
		t.deepEqual([one.calls, other.calls, bus.listenerCount()], [['check', 'hear a', 'check', 'hear b'], [], 0]);
	});

	test(`${kind}: marks are inherited, an override runs, and marking it again replaces the mark for that event`, t => {
		const Subject = compile(`class Base {
			calls = [];
			@handles(['a', 'b']) note(data, event) { this.calls.push('base'); }
			@listens('c') inherited() { this.calls.push('inherited'); }
		}
		class Subject extends Base {
			@listens('b') note(data, event, third) { this.calls.push(event + (typeof third === 'function' ? ' handled' : ' heard')); }
		}`);
		const {bus} = setup();
		const [subject, base] = [new Subject(), new (Object.getPrototypeOf(Subject))()];
		const subscription = bus.register(subject);
		['a', 'b', 'c'].map(event => bus.emit(event));
		subscription();
		bus.register(base);
		bus.emit('b');
		t.deepEqual([subject.calls, base.calls], [['a handled', 'b heard', 'inherited'], ['base']]);
	});

	test(`${kind}: static and symbol methods can be marked`, async t => {
		const Subject = compile(`const key = Symbol('key');
		class Subject {
			static answer = 'static';
			@handles('class') static reply() { return this.answer; }
			@handles('instance') [key]() { return 'symbol'; }
		}`);
		const {bus} = setup();
		bus.register(Subject);
		bus.register(new Subject());
		t.deepEqual(
			[await bus.emitAsync('class'), await bus.emitAsync('instance'), bus.listenerCount()],
			['static', 'symbol', 2],
		);
	});

	test.serial(`${kind}: a listener takes replay, debounce and times`, async t => {
		const clock = fakeClock(t);
		const subject = new (compile(`class Subject {
			calls = [];
			@listens('theme', {replay: true, times: 1}) paint(theme) { this.calls.push(theme); }
			@listens('typed', {debounce: 10, times: 1}) search(text) { this.calls.push(text); }
		}`))();
		const {bus} = setup({retain: ['theme']});
		bus.emit('theme', 'dark');
		const subscription = bus.register(subject);
		bus.emit('typed', 't');
		bus.emit('typed', 'tea');
		await clock.tickAsync(10);
		t.deepEqual([subject.calls, subscription.disposed], [['dark', 'tea'], true]);
	});

	test(`${kind}: only a method can be marked`, t => {
		for (const member of ['field = () => {}', 'get value() { return 1; }']) {
			t.throws(() => compile(`class Subject { @listens('e') ${member} }`), {
				instanceOf: TypeError,
				message: /`@listens` to be used on a method/,
			});
		}

		t.throws(() => compile('@handles("e") class Subject {}'), {
			instanceOf: TypeError,
			message: /`@handles` to be used on a method/,
		});
	});
}

test("each decorator refuses the other's options, and register what is not an object", t => {
	t.throws(() => listens('e', {guard: true}), {message: /`guard`/});
	t.throws(() => handles('e', {debounce: 1}), {message: /`debounce`/});
	t.throws(() => listens(''), {message: /`event`/});
	for (const wrong of [undefined, null, 'name']) {
		t.throws(() => setup().bus.register(wrong), {message: /`instance` to be an object with methods marked/});
	}
});

test('a marked guard cannot be passed by an error handler', async t => {
	class Door {
		@handles('enter', {guard: true})
		check() {
			throwing(boom)();
		}
	}

	const {bus} = setup();
	bus.register(new Door());
	bus.onError('enter', (error, data, event, next) => next());
	await t.throwsAsync(bus.emitAsync('enter'), {is: boom});
});
