let prefix: string | undefined;
let count = 0;

// `randomUUID` is missing from pages that are not served over HTTPS.
function randomPrefix(): string {
	const parts = crypto.getRandomValues(new Uint32Array(3));
	return `${Array.from(parts, part => part.toString(36).padStart(7, '0')).join('')}-`;
}

export function generateId(): string {
	prefix ??= randomPrefix();
	return prefix + (count++).toString(36);
}
