const escapeControls = (text: string): string =>
	text.replaceAll(/\p{Cc}/gu, character => `\\u{${character.codePointAt(0)!.toString(16)}}`);

/** Draws trees as text, with one line for each node whatever its name holds. */
export function drawTrees<Node>(
	roots: readonly Node[],
	textOf: (node: Node) => string,
	childrenOf: (node: Node) => readonly Node[],
): string {
	const lines: string[] = [];

	// It keeps its own stack, as a tree may be deeper than the call stack.
	const pending = roots.map(node => ({node, lead: '', indent: ''})).reverse();
	for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
		const {node, lead, indent} = next;
		lines.push(lead + escapeControls(textOf(node)));
		for (const [index, child] of childrenOf(node).toReversed().entries()) {
			pending.push({
				node: child,
				lead: indent + (index === 0 ? '└─ ' : '├─ '),
				indent: indent + (index === 0 ? '   ' : '│  '),
			});
		}
	}

	return lines.join('\n');
}
