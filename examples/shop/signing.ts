import {createHmac, timingSafeEqual} from 'node:crypto';
import type {User} from './events.js';

const secret = process.env.SHOP_SECRET;
if (!secret) {
	throw new Error('Set SHOP_SECRET, to the same value for all web servers');
}

const sessionTime = 7 * 86_400_000;

export const signatureOf = (purpose: 'session' | 'webhook', text: string): string =>
	createHmac('sha256', secret).update(`${purpose} ${text}`).digest('hex');

export function isSigned(purpose: 'session' | 'webhook', text: string, signature = ''): boolean {
	const [expected, given] = [Buffer.from(signatureOf(purpose, text)), Buffer.from(signature)];
	return expected.length === given.length && timingSafeEqual(expected, given);
}

/** Either server can read it, so a user need not stay with one. */
export function sessionFor(user: User): string {
	const text = Buffer.from(JSON.stringify({user, until: Date.now() + sessionTime})).toString('base64url');
	return `${text}.${signatureOf('session', text)}`;
}

export function userOf(cookies: string | null | undefined): User | undefined {
	const [, text = '', signature] = /(?:^|; )session=([\w-]+)\.(\w+)/.exec(cookies ?? '') ?? [];
	if (!isSigned('session', text, signature)) {
		return undefined;
	}

	const {user, until} = JSON.parse(Buffer.from(text, 'base64url').toString()) as {user: User; until: number};
	return until > Date.now() ? user : undefined;
}
