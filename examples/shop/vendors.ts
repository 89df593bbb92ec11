import type {Database} from './database.js';

/**
Stand-ins for other companies' APIs. As the real ones do, they take an idempotency key, so a step that runs again after a
crash has its effect once.
*/
export const createVendors = ({query}: Database) => ({
	async sendMail(key: string, recipient: string, subject: string): Promise<void> {
		await query('insert into mails values ($1, $2, $3) on conflict do nothing', key, recipient, subject);
	},

	async requestPayment(key: string, orderId: string, amount: number): Promise<void> {
		await query('insert into payments values ($1, $2, $3, 0) on conflict do nothing', key, orderId, amount);
	},

	/** It refunds the payment if that has been made. */
	async voidPayment(key: string): Promise<void> {
		await query('update payments set is_void = 1 where id = $1', key);
	},

	async refund(reference: string): Promise<void> {
		await query('insert into refunds values ($1) on conflict do nothing', reference);
	},

	/** A parcel arrives when it has been asked after three times. */
	async trackParcel(orderId: string): Promise<{isDelivered: boolean}> {
		const [parcel] = await query<{polls: number}>(
			'insert into parcels values ($1, 1) on conflict (id) do update set polls = parcels.polls + 1 returning polls',
			orderId,
		);
		return {isDelivered: parcel!.polls >= 3};
	},
});

export type Vendors = ReturnType<typeof createVendors>;

/** The mail service takes five calls a second, from all our workers together. */
export const mailRate = {key: 'mail service', intervalCap: 5, interval: 1000};

export const paymentRate = {key: 'payment provider', intervalCap: 10, interval: 1000};
