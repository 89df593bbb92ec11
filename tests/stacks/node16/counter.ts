import {ChainEventEmitter} from 'chainbus';
import {map, pipeline} from 'chainbus/flow';

export const bus = new ChainEventEmitter<{count: string}, {count: number}>();
export const subscription = bus.work('count', {name: 'length', func: pipeline(map((text: string) => text.length))});

// @ts-expect-error Shows that the types were found, and are not any.
export const wrong = () => bus.emit('count', 4);
