import {ChainEventEmitter, type Group} from 'chainbus';

type Events = {
	'settings:changed': {maxLength: number};
	'document:edited': string;
	'document:save': string;
	'guard:vetoed': string;
	'autosave:due': string;
};

const bus = new ChainEventEmitter<Events>({retain: ['settings:changed']});
bus.work('document:save', {name: 'write', func: (text: string) => console.log(`saved "${text}"`)});
bus.listen('guard:vetoed', reason => console.log(`vetoed: ${reason}`));

/**
A plugin gets two views of one group: `host` for the application's events, and `own` for its namespace.
Disposing either removes all that was registered through both.
*/
function load<Name extends string>(
	name: Name,
	plugin: (host: Group<Events>, own: Group<Events, object, `${Name}:`>) => void,
): () => void {
	const host = bus.group(name);
	plugin(host, bus.namespace(name));
	return () => host.dispose();
}

// The settings are there before the plugins are.
bus.emit('settings:changed', {maxLength: 12});

const unloadGuard = load('guard', (host, own) => {
	let maxLength = Infinity;
	host.listen(
		'settings:changed',
		settings => {
			({maxLength} = settings);
		},
		{replay: true},
	);

	host.before('document:save', (text, event, run) => {
		if (text.length > maxLength) {
			own.emit('vetoed', `longer than ${maxLength} characters`);
			run.stop();
		}
	});
});

const unloadAutosave = load('autosave', (host, own) => {
	host.listen('document:edited', text => own.emit('due', text), {debounce: 20});
	own.listen('due', text => host.emitAsync('document:save', text));
});

async function type(...drafts: string[]): Promise<void> {
	for (const draft of drafts) {
		bus.emit('document:edited', draft);
	}

	await bus.drain();
}

await type('H', 'Hel', 'Hello');
await type('Hello, wide world');

unloadGuard();
console.log('unloaded guard');
await type('Hello, wide world');

bus.emit('document:edited', 'Never saved');
unloadAutosave();
await bus.drain();
console.log(`unloaded autosave, leaving: ${bus.eventNames().map(String).join(', ')}`);
