/** The page's script, with its UI library, and its style sheet. */
export function pageFiles(): Promise<{readonly script: string; readonly style: string}>;
