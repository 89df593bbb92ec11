/** A secret this long is in no message by chance. */
const unmistakableLength = 16;

/**
Takes passwords out of what a server said.
A short one is masked only where it is quoted: a gap in the server's own words would spell it out.
*/
export function redact(message: string, secrets: ReadonlyArray<string | undefined>): string {
	let text = message;
	for (const secret of secrets) {
		if (!secret) {
			continue;
		}

		const marks = secret.length >= unmistakableLength ? [''] : ["'", '"', '`'];
		for (const mark of marks) {
			text = text.replaceAll(mark + secret + mark, `${mark}***${mark}`);
		}
	}

	return text;
}
