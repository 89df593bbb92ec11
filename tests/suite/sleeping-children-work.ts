import {receive} from 'chainbus';

/** The Work of sleeping-children.test.ts. */
export function define(bus, variant, {log}) {
	bus.work('parent', {name: 'await', func: (id, {emitAsync}) => log(`await ${id}`) ?? emitAsync('child', 0, {id})});
	bus.work('child', [receive('wake'), {name: 'woken', func: () => 'woken'}]);
	bus.work('echo', {name: 'echo', func() {}});
}
