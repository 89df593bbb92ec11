/** The type of data that the user has not described: an untyped bus and plain Work accept any annotation. */
export type Untyped = any;
