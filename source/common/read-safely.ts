/**
Reads a value that the user's code threw or gave. Such a value may throw in turn, as a getter or a revoked Proxy does,
and whoever handles one failure must not be stopped by another.
*/
export function readSafely<Result>(read: () => Result, fallback: Result): Result {
	try {
		return read();
	} catch {
		return fallback;
	}
}
