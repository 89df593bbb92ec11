import {readSafely} from '../common/read-safely.js';
import {redact} from '../queue/link/redact.js';

/** For the command's own messages, which may repeat an argument that was put in the wrong place. */
export const maskCredentials = (text: string): string =>
	text
		.replaceAll(/(:\/\/[^\s:/]*:)[^"\n]*@/g, '$1***@')
		.replaceAll(/:[^\s"/:]+@/g, ':***@')
		.replaceAll(/(password\s*=\s*)('[^']*'|[^\s&"]+)/gi, '$1***');

/** Gives a function that takes this connection's password out of any text, such as the error of a job. */
export function hiderOfPassword(connection: string | undefined): (text: string) => string {
	const written = [/^[a-z]+:\/\/[^:/]*:(.+)@/is, /[?&]password=([^&]+)/i].flatMap(
		pattern => pattern.exec(connection ?? '')?.[1] ?? [],
	);
	const passwords = written.flatMap(password => [password, readSafely(() => decodeURIComponent(password), password)]);
	return text =>
		passwords.reduce(
			(rest, password) =>
				redact(rest, password.length < 8 ? [] : [password])
					.replaceAll(`:${password}@`, ':***@')
					.replaceAll(`password=${password}`, 'password=***'),
			text,
		);
}
