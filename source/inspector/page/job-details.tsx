import type {JSX} from 'preact';
import type {JobLink, JobView, Overview} from '../views.js';
import {outcomeOf, plural} from '../words.js';
import {moment} from './format.js';
import {JobActions} from './job-actions.js';
import {Back, LinkToJob} from './links.js';
import {Badge, Empty, Facts, Payload} from './parts.js';
import {usePolled} from './server.js';
import {Timeline} from './timeline.js';

type Props = {
	readonly address: Omit<JobLink, 'outcome'> | undefined;
	readonly overview: Overview;
	readonly revision: number;
	readonly onChanged: () => void;
};

export function JobDetails({
	address,
	overview: {queues, showsData, isReadOnly},
	revision,
	onChanged,
}: Props): JSX.Element {
	const {value: job, isGone, problem} = usePolled<JobView>('job', address, 1500, revision);
	const back = <Back change={{jobEvent: '', job: ''}}>All jobs</Back>;
	return (
		<section class="details" aria-label="Job">
			{address === undefined && <Empty title="No job is open">Choose one to see what has happened to it.</Empty>}
			{isGone && <Empty title="This job is no longer kept">{back}</Empty>}
			{problem !== undefined && <p class="notice failed">{`The job cannot be read. ${problem}`}</p>}
			{job && !isGone && (
				<>
					<div class="heading">
						{back}
						<h2>
							<span class="name">{job.event}</span>
							<Badge status={outcomeOf(job)} />
						</h2>
						<Facts
							facts={{
								Id: <span class="id">{job.id}</span>,
								Subscriber: job.subscriber,
								Finished: job.finishedAt && moment(job.finishedAt),
								Retried: job.retries > 0 ? plural(job.retries, 'time') : undefined,
								Parent: job.parent && <LinkToJob job={job.parent} queues={queues} />,
							}}
						/>
						{!isReadOnly && <JobActions queue={address!.queue} job={job} onChanged={onChanged} />}
					</div>
					<div id="progress" class="scroll" tabIndex={0}>
						<Payload title="Input" text={job.input} />
						<Timeline job={job} queues={queues} />
						<Payload title="Result" text={job.result} />
						{!showsData && <p class="quiet">Payloads are hidden. To see them, start the inspector with showData.</p>}
					</div>
				</>
			)}
		</section>
	);
}
