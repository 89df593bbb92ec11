import {z} from 'zod';

export const orderSchema = z.object({
	id: z.string(),
	item: z.string(),
	quantity: z.number().int().positive(),
	total: z.number().positive(),
	card: z.string(),
});

export type Order = z.infer<typeof orderSchema>;
export type Receipt = {order: string; paidWith: string};
export type Refusal = {refused: string};
export type Delivery = {body: string; signature: string};
