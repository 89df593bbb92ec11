/** A Map, or anything like one, whose values are sets. */
type SetIndex<Key, Item> = {
	get(key: Key): Set<Item> | undefined;
	set(key: Key, items: Set<Item>): unknown;
	delete(key: Key): unknown;
};

export function addTo<Key, Item>(index: SetIndex<Key, Item>, key: Key, item: Item): void {
	const items = index.get(key);
	if (items === undefined) {
		index.set(key, new Set<Item>().add(item));
	} else {
		items.add(item);
	}
}

/** A key goes with its last item. */
export function deleteFrom<Key, Item>(index: SetIndex<Key, Item>, key: Key, item: Item): void {
	const items = index.get(key);
	if (items?.delete(item) && items.size === 0) {
		index.delete(key);
	}
}
