import {ChainEventEmitter, parallel, receive, sequence, type Sequence, sleep, type Succeeded} from 'chainbus';
import {expectTypeOf} from 'expect-type';

type Form = {email: string};
type User = {id: number};
type Events = {'user:signup': Form; 'user:left': number; ready: void};
type Results = {'user:signup': User};

const bus = new ChainEventEmitter<Events, Results, {tenant: string}>();

bus.subscribe(
	'user:signup',
	{
		name: 'mail',
		func({event, data, result}, {state}) {
			expectTypeOf({event, data, result}).toEqualTypeOf<{event: 'user:signup'; data: Form; result: User}>();
			expectTypeOf(state.tenant).toBeString();
		},
	},
	{key: ({data}) => data.email, when: ({result}) => result.id > 0},
);

bus.namespace('user').subscribe(
	'*',
	[
		{
			name: 'look up',
			func(input) {
				if (input.event === 'user:left') {
					expectTypeOf(input.result).toBeNumber();
				}
			},
		},
		{name: 'push', func() {}},
	],
	{name: 'crm'},
);

bus.subscribe(
	'user:signup',
	sequence<Succeeded<Events, Results, 'user:signup'>>().step('id', ({result}) => result.id),
);
bus.expose(['user:signup', 'user:left'], {key: ({event}) => event});
bus.work('user:signup', {name: 'create', func: (): User => ({id: 1})}, {key: form => form.email});
// @ts-expect-error A subscriber gets more than the data.
bus.subscribe('user:signup', {name: 'mail', func: (form: Form) => form});
// @ts-expect-error A key is a string or a number.
bus.subscribe('user:signup', {name: 'mail', func() {}}, {key: ({data}) => data});
// @ts-expect-error An unknown event.
bus.subscribe('user:signin', {name: 'mail', func() {}});

expectTypeOf(bus.enqueue('user:signup', {email: ''}, {delay: new Date(), state: {tenant: ''}})).toEqualTypeOf<
	Promise<{id: string} | undefined>
>();
expectTypeOf([bus.send('user:signup', 'id', 'approval', true, {key: 'k'}), bus.cancel('ready', 'id')]).toEqualTypeOf<
	Array<Promise<boolean>>
>();
void bus.enqueue('ready');
// @ts-expect-error The wrong data.
void bus.enqueue('user:left', '1');
// @ts-expect-error An unknown event.
void bus.cancel('nothing', 'id');

type Order = {due: Date};
const remind = {name: 'remind', func() {}};
const waiting = sequence<Order>()
	.step(sleep('a while', 1000))
	.step(sleep('until due', order => order.due))
	.step({...receive<{amount: number}>('payment', {timeout: 5}), error: remind});
expectTypeOf(waiting).toEqualTypeOf<Sequence<Order, {input: Order; message: {amount: number}}>>();
// @ts-expect-error The sleep reads another input.
sequence<string>().step(sleep('until due', (order: Order) => order.due));

const both = sequence<Order>().step(
	parallel('both', {paid: receive<number>('payment'), approved: receive<boolean>('approval')}),
);
both.step('read', ({paid, approved}) =>
	expectTypeOf([paid.message, approved.message] as const).toEqualTypeOf<readonly [number, boolean]>(),
);
bus.work('user:left', [sleep('grace', 1000), {...receive('undo'), error: remind}, remind]);
