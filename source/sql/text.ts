/** Any string as text that both databases store as it is: PostgreSQL refuses NUL, and UTF-8 has no lone surrogate. */
export const escapeText = (text: string): string => JSON.stringify(text).slice(1, -1);

export const unescapeText = (escaped: string): string => JSON.parse(`"${escaped}"`) as string;
