export type Stream = {readonly isTTY?: boolean; readonly columns?: number; write(text: string): unknown};

type Signal = 'SIGINT' | 'SIGTERM';

/** What the command needs of its process. */
export type Host = {
	readonly argv: readonly string[];
	readonly env: Readonly<Record<string, string | undefined>>;
	readonly stdout: Stream;
	readonly stderr: Stream;
	on(signal: Signal, listener: () => void): unknown;
	off(signal: Signal, listener: () => void): unknown;
};

/** Lets an action wind up at the first Ctrl+C. A second ends the process as usual. */
export async function untilInterrupted<Result>(
	host: Host,
	action: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
	const controller = new AbortController();
	const stop = (): void => {
		host.off('SIGINT', stop);
		host.off('SIGTERM', stop);
		controller.abort();
	};

	host.on('SIGINT', stop);
	host.on('SIGTERM', stop);
	try {
		return await action(controller.signal);
	} finally {
		stop();
	}
}
