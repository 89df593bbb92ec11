/** All pages of a listing. */
export async function allJobs(executor, options, betweenPages = () => {}) {
	const pages = [];
	let cursor;
	do {
		const page = await executor.jobs({...options, cursor});
		pages.push(page.jobs);
		await betweenPages(page.jobs);
		({cursor} = page);
	} while (cursor !== undefined);

	return pages;
}
