import type {ChainEventEmitter} from 'chainbus';

export type User = {email: string; tenant: string; isStaff: boolean};
export type Line = {product: string; quantity: number};
export type Order = {id: string; tenant: string; lines: Line[]};
export type Progress = {id: string; email: string; status: string};

export type Events = {
	'account:signup': {email: string; tenant: string};
	'order:placed': Order;
	'order:cancel': {id: string};
	'payment:stray': {reference: string};
	'staff:review': {id: string; isApproved: boolean};
	'staff:describe': {product: string; description: string};
	'report:nightly': void;
	/** Every web server hears this one. */
	'live:order': Progress;
};

export type Results = {'order:placed': {id: string}};

/** The web server says who has made the request. */
export type State = {user?: User | undefined};

export type Messages = {'order:placed': {verdict: boolean; payment: {reference: string}}};

export type Bus = ChainEventEmitter<Events, Results, State, Messages>;

/** An error that the web server shows to its caller. */
export class Refusal extends Error {
	readonly status: number;

	constructor(status: number, message: string) {
		super(message);
		this.status = status;
	}
}
