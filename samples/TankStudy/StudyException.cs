namespace TankStudy;

/// <summary>A result on which the study cannot go on.</summary>
internal sealed class StudyException(string message) : Exception(message);
