/**
What an error of a command means.
`cut`: the answer was lost, and the command may have run. `passing`: Redis refuses for now. `lasting`: somebody has to change a setting.
*/
export type Trouble = 'cut' | 'passing' | 'lasting';

const passingCodes = 'READONLY|OOM|LOADING|BUSY|MASTERDOWN|CLUSTERDOWN|TRYAGAIN|NOREPLICAS|MISCONF|NOSCRIPT';
const passing = new RegExp(`\\b(${passingCodes})\\b|non local key|max number of clients|Cluster redirections`);
const cut = new RegExp(
	[
		'^UNBLOCKED',
		'Connection is closed',
		"Stream isn't writeable",
		'Command aborted',
		'max retries per request',
		'Cluster is',
		'None of startup nodes',
		'slots cache',
		'sentinels are unreachable',
	].join('|'),
);

/** Gives nothing for an error that is not about Redis at all. */
export function troubleOf(error: Error): Trouble | undefined {
	if (cut.test(error.message) || 'syscall' in error) {
		return 'cut';
	}

	if (passing.test(error.message)) {
		return 'passing';
	}

	return error.name === 'ReplyError' ? 'lasting' : undefined;
}

/** The word by which Redis names a refusal, such as `OOM`. */
export const codeOf = ({message}: Error): string =>
	passing.exec(message)?.[1] ?? /^[A-Z]+\b/.exec(message)?.[0] ?? 'ERR';

/** Whether Redis turned a connection down for its credentials, its database or its kind. */
export const turnsDown = (message: string): boolean =>
	/^(WRONGPASS|NOAUTH|NOPERM)|invalid password|DB index|SELECT is not allowed|cluster support disabled/.test(message);

/** Redis quotes the arguments of a command that it does not know, which may be a password. */
export const withoutArguments = (message: string): string =>
	message.replace(/(with args beginning with:).*/s, '$1 ***');
