import {useEffect, useState} from 'preact/hooks';

const token = new URLSearchParams(location.search).get('token');

const signedOut = 'You are no longer signed in.';

export const hasToken = token !== null;

type Query = Readonly<Record<string, string>>;

export async function ask<Answer>(
	method: 'GET' | 'POST',
	path: string,
	query: Query,
	{signal, body}: {readonly signal?: AbortSignal; readonly body?: unknown} = {},
): Promise<Answer> {
	// The script is beside the routes wherever the page is mounted.
	const url = new URL(`${path}?${new URLSearchParams({...query, ...(token !== null && {token})})}`, import.meta.url);
	const json = body === undefined ? {} : {body: JSON.stringify(body), headers: {'content-type': 'application/json'}};
	const response = await fetch(url, {method, signal, redirect: 'manual', ...json});
	if (response.type === 'opaqueredirect' || response.status === 401) {
		throw new Error(signedOut);
	}

	if (!response.ok) {
		const isOurs = response.headers.get('content-type')?.startsWith('text/plain');
		throw new Error(isOurs ? await response.text() : `The server answered with status ${response.status}.`);
	}

	return (await response.json()) as Answer;
}

export type Polled<Answer> = {
	/** The latest answer to this very question. */
	readonly value?: Answer | undefined;
	/** Why the last try failed. */
	readonly problem?: string | undefined;
	/** Whether the server has since said that it has no such thing. */
	readonly isGone?: boolean;
};

/**
Asks again and again, one request at a time, and not while the page is hidden.

@param query Nothing is asked without one.
@param revision Asks at once when it changes.
*/
export function usePolled<Answer>(
	path: string,
	query: Query | undefined,
	interval: number,
	revision = 0,
): Polled<Answer> {
	const question = JSON.stringify([path, query]);
	const [state, setState] = useState<Polled<Answer> & {question?: string}>({});

	useEffect(() => {
		const controller = new AbortController();
		let timer: number | undefined;

		const update = (change: Polled<Answer>): void => {
			if (!controller.signal.aborted) {
				setState(last => ({...(last.question === question && last), problem: undefined, ...change, question}));
			}
		};

		async function poll(): Promise<void> {
			try {
				if (!document.hidden) {
					const value = await ask<Answer | null>('GET', path, query!, {signal: controller.signal});
					update(value === null ? {isGone: true} : {value, isGone: false});
				}
			} catch (error) {
				update({problem: (error as Error).message});
			}

			if (!controller.signal.aborted) {
				timer = setTimeout(() => void poll(), interval);
			}
		}

		if (query !== undefined) {
			void poll();
		}

		return () => {
			controller.abort();
			clearTimeout(timer);
		};
	}, [question, interval, revision]);

	return state.question === question ? state : {};
}
