/// <reference lib="esnext.disposable" preserve="true" />

// Lets the declarations compile in a project with neither the DOM library nor @types/node. Where one is present, these
// merge with it.
declare global {
	interface AbortSignal {
		readonly aborted: boolean;
	}

	interface AbortController {}
	interface RequestInit {}
	interface Request {}
	interface Response {}
	interface URL {}
}

export {};
