using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Questions;

namespace RnnSdp.Certificates;

/// <summary>
/// Checks that a certificate is for a job's model and assumptions, and that it states no better bound than its proof gives. The
/// analysis checks the proof itself. Each failure is a <see cref="GateException"/> that says how to renew the certificate.
/// </summary>
internal sealed class CertificateChecker
{
    private readonly Job job;
    private readonly CertificateFile file;

    private CertificateChecker(Job job, CertificateFile file)
    {
        this.job = job;
        this.file = file;
    }

    /// <summary>The certificate's own assumptions, for a check that is given none.</summary>
    /// <exception cref="GateException">The certificate is missing or damaged.</exception>
    public static Settings Assumptions(string model, string certificate)
    {
        var job = new Job(model, Settings.Default with { Certificate = certificate });
        return Read(job).Settings with { Certificate = certificate };
    }

    /// <exception cref="GateException">The certificate is missing, damaged, stale or for another kind of question.</exception>
    public static CertificateChecker Open(Job job)
    {
        string modelHash = ModelSource.Identify(job.Path).Hash;
        var checker = new CertificateChecker(job, Read(job));
        checker.RequireModel(modelHash);

        var statedKind = checker.file.Settings.Kind;
        if (statedKind != job.Settings.Kind)
        {
            throw Refusal(job, Ids.CertificateAssumptions, $"was made for {statedKind.Name}, not for {job.Settings.Kind.Name}.");
        }

        return checker;
    }

    /// <summary>
    /// The same settings, but with the certificate's <see cref="Edition"/> and its choice between a recurrence and a whole
    /// window. The file is then read as the network that the proof was made for.
    /// </summary>
    public Settings WithReading(Settings settings) =>
        settings with { Edition = file.Settings.Edition, PrefersWindow = file.Settings.PrefersWindow };

    /// <summary>
    /// Requires that the certificate is for the question's model and traces, and that its settings mean the same.
    /// </summary>
    /// <param name="question">What the job asks.</param>
    /// <param name="open">Opens the question that other settings ask of the same model.</param>
    /// <exception cref="GateException">The certificate was made under other assumptions.</exception>
    public void RequireAssumptionsOf(Question question, Func<Settings, Question> open)
    {
        // The file may have changed between the first hash and its reading.
        RequireModel(question.Model.Identity.Hash);
        if (file.TraceHash != question.TraceHash)
        {
            throw Refusal(
                job, Ids.CertificateAssumptions, "was made for other traces: their values or their order have changed.");
        }

        if (file.ReferenceHash != question.ReferenceHash)
        {
            throw Refusal(job, Ids.CertificateAssumptions, "was made for another reference: the hashes differ.");
        }

        // The traces hold the same values, and the reference the same bytes, whatever they are called now.
        var stated = file.Settings with
        {
            GivenReference = question.Settings.GivenReference,
            Traces = question.Settings.Traces,
            TraceColumns = question.Settings.TraceColumns,
            RunColumn = question.Settings.RunColumn,
        };
        if (stated.Kind.Assumptions.All(setting => stated.Text(setting) == question.Settings.Text(setting)))
        {
            RequireTrueAssumptionText(question);
            return;
        }

        // Settings that are spelled differently may still mean the same, as where one states a default.
        var certified = OpenStated(stated, open);
        RequireSameMeaning(certified, question);
        RequireTrueAssumptionText(certified);
    }

    /// <summary>Reads the proof from the certificate.</summary>
    /// <param name="read">Reads one kind of proof.</param>
    /// <exception cref="GateException">The proof is damaged.</exception>
    public TProof ReadProof<TProof>(Func<CertificateFile, TProof> read)
    {
        try
        {
            return CertificateJson.WithFormatErrors(() => read(file));
        }
        catch (FormatException damage)
        {
            throw Damaged(job, damage);
        }
    }

    /// <summary>The error for a proof that the checker has rejected.</summary>
    /// <param name="objection">Why, as the end of a sentence.</param>
    public GateException DoesNotHold(string? objection) => Refusal(job, Ids.BadCertificate, $"does not hold: {objection}.");

    /// <summary>The error for a certificate whose settings are the job's, but mean something else in it.</summary>
    /// <param name="difference">What the certificate does, as the end of a sentence.</param>
    public GateException AssumesOtherwise(string difference) => Refusal(job, Ids.CertificateAssumptions, $"{difference}.");

    /// <summary>Requires that the file is intact, and that the bound which it states follows from its proof.</summary>
    /// <param name="proven">What the checker has made of the proof.</param>
    /// <param name="tolerance">How far that may lie above the stated bound, relatively. The checker's bound is reported.</param>
    /// <param name="evidence">What proves the bound, with its verb, for the message.</param>
    public void RequireStatedBound(ProvenBound proven, double tolerance, string evidence = "its multipliers prove")
    {
        bool isProven = proven.Upper <= file.Upper * (1 + tolerance);
        if (!isProven)
        {
            throw Refusal(
                job,
                Ids.BadCertificate,
                $"states a bound of {Figures.Exact(file.Upper)}, but {evidence} only {Figures.Exact(proven.Upper)}.");
        }

        if (!file.IsIntact)
        {
            throw Refusal(job, Ids.BadCertificate, "was edited or damaged: its checksum does not fit its content.");
        }
    }

    private static CertificateFile Read(Job job)
    {
        // Only a job whose settings name a certificate is ever checked.
        string path = job.Settings.Certificate!;
        Paths.RequireFile(path, "certificate", $"Correct the path, or create it with: {RenewalCommand.For(job)}");
        try
        {
            return CertificateFile.Read(path);
        }
        catch (FormatException damage)
        {
            throw Damaged(job, damage);
        }
    }

    private static GateException Damaged(Job job, FormatException damage) =>
        Refusal(job, Ids.BadCertificate, $"is damaged. {damage.Message}");

    private static GateException Refusal(Job job, string id, string fault) =>
        new(id, $"The certificate {Paths.Show(job.Settings.Certificate!)} {fault} Renew it with: {RenewalCommand.For(job)}");

    /// <summary>
    /// Removes what the text of the assumptions has gained since format 2, so that an older text can be compared. Formats 1 and 2
    /// wrote large counts of runs without commas, and did not always say where a run starts.
    /// </summary>
    private static string? WithoutLaterWording(string? text) => text?.Replace(", starting from zeros", "").Replace(",", "");

    private Question OpenStated(Settings stated, Func<Settings, Question> open)
    {
        try
        {
            return open(stated);
        }
        catch (GateException misfit)
        {
            throw Refusal(job, Ids.BadCertificate, $"has settings that do not fit the model. {misfit.Message}");
        }
    }

    private void RequireSameMeaning(Question certified, Question asked)
    {
        var differences = new List<string>();
        foreach (var setting in asked.Settings.Kind.Assumptions)
        {
            if (certified.Assumed(setting) != asked.Assumed(setting))
            {
                differences.Add($"{setting} {Shown(certified, setting)}, not {Shown(asked, setting)}");
            }
        }

        if (differences.Count > 0)
        {
            throw Refusal(
                job, Ids.CertificateAssumptions, $"was made under other assumptions: {string.Join("; ", differences)}.");
        }

        static string Shown(Question question, Setting setting) => Figures.Shorten(question.Assumed(setting) ?? Settings.None);
    }

    /// <summary>
    /// Requires that the certificate's assumptions in words, which people read, say what its settings say. The checksum does not
    /// ensure that, since anyone who edits the words can compute a new one.
    /// </summary>
    /// <param name="certified">The question under the certificate's own settings.</param>
    private void RequireTrueAssumptionText(Question certified)
    {
        string? stated = file.AssumptionText;
        string? expected = certified.Describe(file.Settings);
        if (file.Version < 3)
        {
            stated = WithoutLaterWording(stated);
            expected = WithoutLaterWording(expected);
        }

        if (stated != expected)
        {
            throw Refusal(job, Ids.BadCertificate, "was edited or damaged: its 'assumptions' do not say what its settings say.");
        }
    }

    private void RequireModel(string hash)
    {
        if (file.ModelHash != hash)
        {
            throw Refusal(job, Ids.StaleCertificate, $"is stale: its hash is not that of {job.Name}, so the model has changed.");
        }
    }
}
