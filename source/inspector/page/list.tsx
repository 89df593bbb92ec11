import type {ComponentChildren, JSX} from 'preact';
import {useLayoutEffect, useRef} from 'preact/hooks';

type Props<Item> = {
	readonly id: string;
	readonly label: string;
	readonly items: readonly Item[];
	readonly selected: string | number | undefined;
	readonly keyOf: (item: Item) => string | number;
	readonly onSelect: (item: Item) => void;
	/** Called while the user points at the list or moves through it. */
	readonly onBrowse?: () => void;
	readonly children: (item: Item) => ComponentChildren;
};

/** A list that is one stop for Tab, and whose selection follows the arrow keys. */
export function List<Item>({
	id,
	label,
	items,
	selected,
	keyOf,
	onSelect,
	onBrowse,
	children,
}: Props<Item>): JSX.Element {
	const element = useRef<HTMLDivElement>(null);
	const index = items.findIndex(item => keyOf(item) === selected);

	useLayoutEffect(() => {
		element.current!.querySelector('[aria-selected=true]')?.scrollIntoView({block: 'nearest'});
	}, [selected]);

	function move(event: KeyboardEvent): void {
		const target = {
			ArrowDown: index + 1,
			j: index + 1,
			ArrowUp: index - 1,
			k: index - 1,
			Home: 0,
			End: items.length - 1,
		}[event.key];
		if (target !== undefined && items.length > 0 && !event.ctrlKey && !event.metaKey && !event.altKey) {
			event.preventDefault();
			onBrowse?.();
			onSelect(items[Math.max(0, Math.min(items.length - 1, target))]!);
		}
	}

	return (
		<div
			ref={element}
			id={id}
			class="list"
			role="listbox"
			aria-label={label}
			aria-activedescendant={index === -1 ? undefined : `${id}-${index}`}
			tabIndex={0}
			onKeyDown={move}
			onPointerMove={onBrowse}
		>
			{items.map((item, position) => (
				<div
					key={keyOf(item)}
					id={`${id}-${position}`}
					role="option"
					aria-selected={position === index}
					onClick={() => onSelect(item)}
				>
					{children(item)}
				</div>
			))}
		</div>
	);
}
