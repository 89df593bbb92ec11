/** A child's key is its parent's with more at the end, so a line of children that is long enough reaches this. */
const longestKey = 128;

// FNV-1a of 128 bits. The platform's hashes are asynchronous in a browser.
const offsetBasis = 0x6c62272e07bb014262b821756295c58dn;
const prime = 0x1000000000000000000013bn;

/** The key itself, or in place of a long one a digest that is the same in every process. */
export function shortened(key: string | undefined): string | undefined {
	if (key === undefined || key.length <= longestKey) {
		return key;
	}

	let digest = offsetBasis;
	for (let index = 0; index < key.length; index++) {
		digest = BigInt.asUintN(128, (digest ^ BigInt(key.charCodeAt(index))) * prime);
	}

	return digest.toString(36);
}
