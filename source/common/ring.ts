/** An item's neighbours while it is in a ring. */
export type Linked<Item> = {
	older: Item | undefined;
	newer: Item | undefined;
};

/**
A set of items that carry their own links. A long-lived Set that many pass through keeps them from the young
generation's collection, which costs several times as much (benchmarks: async handlers, subscribers).
*/
export class Ring<Item extends Linked<Item>> {
	newest: Item | undefined = undefined;

	get oldest(): Item | undefined {
		return this.newest?.newer;
	}

	/** The oldest first. */
	get items(): Item[] {
		const items: Item[] = [];
		for (let item = this.oldest; item !== undefined; item = item === this.newest ? undefined : item.newer) {
			items.push(item);
		}

		return items;
	}

	add(item: Item): void {
		if (item.older === undefined) {
			const older = this.newest ?? item;
			const oldest = older.newer ?? item;
			item.older = older;
			item.newer = oldest;
			older.newer = item;
			oldest.older = item;
			this.newest = item;
		}
	}

	/** Only for an item that is in it. */
	delete(item: Item): void {
		const {older, newer} = item;
		older!.newer = newer;
		newer!.older = older;
		item.older = undefined;
		item.newer = undefined;
		if (this.newest === item) {
			this.newest = older === item ? undefined : older;
		}
	}
}
