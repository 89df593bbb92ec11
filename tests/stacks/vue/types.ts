import {ChainEventEmitter} from 'chainbus';
import {ref} from 'vue';

type Bus = ChainEventEmitter<{count: string}, {count: number}>;

// Vue maps the type of what a ref holds, and that is still a bus.
const bus = ref<Bus>(new ChainEventEmitter());
export const same: Bus = bus.value;
export const length: Promise<number> = bus.value.emitAsync('count', 'four');

// @ts-expect-error The data has the wrong type.
bus.value.emit('count', 4);
