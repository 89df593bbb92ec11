// The programs whose check is measured. Each uses every event of a large map once, beside the same program for eventemitter3.

const listening = name => `bus.on(${name}, data => data.id);`;
const emitting = (name, data) => `bus.emit(${name}, ${data});`;
const removing = name => `bus.off(${name});`;
const both = (name, data) => listening(name) + emitting(name, data);

/** One use of each kind of signature: its line for one event, and the nearest line for eventemitter3. */
export const uses = {
	'on and emit': {line: both, peer: both},
	'on and emit, dotted names': {line: both, peer: both, separator: '.'},
	'on with when': {line: name => `bus.on(${name}, data => data.id, {when: data => data.id > 1});`, peer: listening},
	emitAsync: {line: (name, data) => `bus.emitAsync(${name}, ${data});`, peer: emitting},
	'run.emit': {
		line: (name, data) => `bus.listen(${name}, (data, event, run) => run.emit(${name}, ${data}));`,
		peer: (name, data) => `bus.on(${name}, data => bus.emit(${name}, ${data}));`,
	},
	work: {line: name => `bus.work(${name}, {name: 'step', func: data => data.id});`, peer: listening},
	'work, a list': {line: name => `bus.work(${name}, [{name: 'step', func: data => data.id}]);`, peer: listening},
	'subscribe with a key': {
		line: name => `bus.subscribe(${name}, {name: 'step', func: ({data}) => data.id}, {key: ({data}) => data.id});`,
		peer: listening,
	},
	limit: {line: name => `bus.limit(${name}, {key: data => data.id});`, peer: listening},
	waitFor: {line: name => `bus.waitFor(${name}, {when: data => data.id});`, peer: listening},
	off: {line: removing, peer: removing},
};

function write(opening, count, separator, entry, line) {
	const events = Array.from({length: count}, (_, index) => ({
		name: `'area${index % 20}${separator}event${index}'`,
		field: `field${index}`,
	}));
	return [
		opening,
		'interface Events {',
		...events.map(({name, field}) => `${name}: ${entry(`{id: number; ${field}: string}`)};`),
		'}',
		'const bus = new Bus<Events>();',
		...events.map(({name, field}) => line(name, `{id: 1, ${field}: ''}`)),
	].join('\n');
}

/** One use for `count` events, as source text for each library. */
export function programsFor(use, count) {
	const {line, peer, separator = ':'} = uses[use];
	return {
		ours: write("import {ChainEventEmitter as Bus} from 'chainbus';", count, separator, data => data, line),
		peer: write("import {EventEmitter as Bus} from 'eventemitter3';", count, separator, data => `[${data}]`, peer),
	};
}
