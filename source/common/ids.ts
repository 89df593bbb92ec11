let prefix: string | undefined;
let count = 0;

const prefixFrom = (parts: Iterable<number>): string =>
	`${Array.from(parts, part => part.toString(36).padStart(7, '0')).join('')}-`;

/**
`randomUUID` is missing from pages that are not served over HTTPS. Workerd refuses `getRandomValues` too until the first
request, so `Math.random`, which has its own seed in each process, stands in for as long as that lasts.
*/
function currentPrefix(): string {
	try {
		return (prefix ??= prefixFrom(crypto.getRandomValues(new Uint32Array(3))));
	} catch {
		return prefixFrom(Uint32Array.from({length: 3}, () => Math.random() * 2 ** 32));
	}
}

/** Never throws, since the paths that report a failure need ids too. */
export function generateId(): string {
	return currentPrefix() + (count++).toString(36);
}
