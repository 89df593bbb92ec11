import {Buffer} from 'node:buffer';
import {timingSafeEqual} from 'node:crypto';
import type {IncomingMessage} from 'node:http';

/**
The page may load its own script and style, and talk to its own server. No string can become markup, and no other page
can frame it.
*/
export const protectiveHeaders = {
	'content-security-policy': [
		"default-src 'none'",
		"script-src 'self'",
		"style-src 'self'",
		"img-src 'self'",
		"connect-src 'self'",
		"base-uri 'none'",
		"form-action 'none'",
		"frame-ancestors 'none'",
		"require-trusted-types-for 'script'",
	].join('; '),
	'cache-control': 'no-store',
	'cross-origin-opener-policy': 'same-origin',
	'cross-origin-resource-policy': 'same-origin',
	'referrer-policy': 'same-origin',
	'x-content-type-options': 'nosniff',
};

function isSame(given: string, expected: string): boolean {
	const givenBytes = Buffer.from(given);
	const expectedBytes = Buffer.from(expected);
	return givenBytes.length === expectedBytes.length && timingSafeEqual(givenBytes, expectedBytes);
}

/**
The token keeps out other users and programs of this machine. `Host` keeps out a site whose name has been pointed at
loopback, and `Origin` any other page that the browser has open.
*/
export function isAllowed(
	{headers: {host, origin}, socket}: IncomingMessage,
	query: URLSearchParams,
	token: string,
): boolean {
	const ownHosts = ['127.0.0.1', 'localhost'].map(name =>
		socket.localPort === 80 ? name : `${name}:${socket.localPort}`,
	);
	return (
		ownHosts.includes(host!)
		&& (origin === undefined || origin === `http://${host}`)
		&& isSame(query.get('token') ?? '', token)
	);
}

/**
A browser's `Sec-Fetch-Site` holds behind any proxy, but is only sent to HTTPS and to loopback. Without it, `Origin` has
to name the host that the browser asked for. No page can set either header.
*/
export function isFromOwnOrigin({headers, url}: Request): boolean {
	const site = headers.get('sec-fetch-site');
	if (site !== null) {
		return site === 'same-origin';
	}

	const given = headers.get('origin') ?? '';
	if (!URL.canParse(given)) {
		return false;
	}

	const [origin, own] = [new URL(given), new URL(url)];
	const forwarded = (name: string): string | undefined => headers.get(`x-forwarded-${name}`)?.split(',')[0]!.trim();
	const isSecure = own.protocol === 'https:' || forwarded('proto') === 'https';
	return [own.host, forwarded('host')].includes(origin.host) && (origin.protocol === 'https:' || !isSecure);
}
