import test from 'ava';
import {setup} from '../helpers/index.js';

test('off warns when a handler that is undefined makes it remove Work', t => {
	const {bus, warnings} = setup();
	bus.work('e', {name: 'a', func() {}});
	bus.off('e', undefined);
	t.is(bus.getWork('e'), undefined);
	t.regex(warnings[0], /undefined as its handler.*event "e", also its Work/);
});

test('off does not warn when the handler is left out', t => {
	const {bus, warnings} = setup();
	bus.work('e', {name: 'a', func() {}});
	bus.off('e');
	t.deepEqual(warnings, []);
});

test('off does not warn when it removes only what any emitter would', t => {
	const {bus, warnings} = setup();
	bus.listen('e', () => {});
	bus.off('e', undefined);
	t.deepEqual(warnings, []);
});
