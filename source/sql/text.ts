import {digestOf} from '../queue/format/records.js';

/** Any string as text that both databases store as it is: PostgreSQL refuses NUL, and UTF-8 has no lone surrogate. */
export const escapeText = (text: string): string => JSON.stringify(text).slice(1, -1);

export const unescapeText = (escaped: string): string => JSON.parse(`"${escaped}"`) as string;

/** PostgreSQL refuses an entry of an index of more than about 2,700 bytes, and one entry may have two names. */
const longestName = 200;

/**
A queue or an event as its column has it: itself, unless a database would refuse or change it, and then a digest. Giving
it its own result changes nothing.
*/
export function storedName(name: string): string {
	return name.length > longestName || /[\0\p{Surrogate}]/u.test(name) ? `digest:${digestOf(name)}` : name;
}
