using RnnSdp.Analyses;
using RnnSdp.Analyses.AllInputs;
using RnnSdp.Analyses.Deviations;
using RnnSdp.Analyses.Traces;
using RnnSdp.Configuration;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>The one place that chooses the analysis for a kind of question.</summary>
internal static class AnalysisFactory
{
    /// <summary>Reads a job's model, and its traces if it has any.</summary>
    /// <param name="job">The job.</param>
    /// <param name="settings">The job's settings, or others to try on the same model.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="GateException">A file is refused, the settings do not fit it, or the time ran out.</exception>
    public static Analysis Open(Job job, Settings settings, CancellationToken cancellation)
    {
        if (settings.Kind == QuestionKind.AllInputs)
        {
            return new AllInputsAnalysis(job, AllInputsQuestion.Open(job, settings, cancellation));
        }

        if (settings.Kind == QuestionKind.Traces)
        {
            return new TraceAnalysis(job, TraceQuestion.Open(job, settings, cancellation));
        }

        if (settings.Kind == QuestionKind.Deviation)
        {
            return new DeviationAnalysis(job, DeviationQuestion.Open(job, settings, cancellation));
        }

        throw new NotSupportedException($"No analysis answers a question about {settings.Kind.Name}.");
    }
}
