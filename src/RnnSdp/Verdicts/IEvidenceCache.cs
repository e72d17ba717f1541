using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

internal interface IEvidenceCache
{
    /// <summary>The evidence that was kept for a subject and a job, or else what the function gathers.</summary>
    Evidence GetOrGather(Subject subject, Job job, Func<Evidence> gather);
}
