/** A `URL`, described so that these types need neither those of Node nor those of the DOM. */
export type UrlLike = {readonly href: string; readonly protocol: string};
