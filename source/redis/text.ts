/** UTF-8 has no lone surrogate, so Redis would take two names for one, and its JSON parser refuses them. */
export const spellOut = (text: string): string =>
	text.replaceAll(/\p{Surrogate}/gu, half => `\uFFFD{${half.codePointAt(0)!.toString(16)}}`);

export const readSpelledOut = (text: string): string =>
	text.replaceAll(/\uFFFD\{(d[89a-f][\da-f]{2})\}/g, (match, code: string) =>
		String.fromCodePoint(Number.parseInt(code, 16)),
	);
