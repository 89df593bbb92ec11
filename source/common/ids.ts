let prefix: string | undefined;
let count = 0;

// `randomUUID` is missing from pages that are not served over HTTPS.
export function generateId(): string {
	prefix ??= `${Array.from(crypto.getRandomValues(new Uint32Array(3)), part => part.toString(36).padStart(7, '0')).join('')}-`;
	return prefix + (count++).toString(36);
}
